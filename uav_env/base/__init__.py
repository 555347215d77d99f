"""What knows nothing of UAVs: errors, arrays, random numbers, compiling and atomic files."""
