"""All that differs between operating systems: files and locks, processes, signals, the machine."""
