"""All that differs between operating systems: files and locks, processes, signals, the machine.

Other layers import only the modules of this folder. Where two systems share no code, those take it
from `posix` or from `windows`.
"""
