"""Linear programs as arrays, and HiGHS to solve them."""
