"""The lifting: rows that join several parts become Σ A_i x_i = b, by copies, slacks and sums."""
