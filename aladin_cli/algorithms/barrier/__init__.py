"""The barrier methods: ALADIN with a line search, and the interior-point method."""
