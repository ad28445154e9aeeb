"""What every stage stands on: compiling, threads, memory, warnings and R's random numbers."""
