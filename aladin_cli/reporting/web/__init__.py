"""The parts of the web page, which `page` puts in order."""
