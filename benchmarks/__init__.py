"""Speed and memory, as ratios within one run. They need Linux and a quiet machine."""
