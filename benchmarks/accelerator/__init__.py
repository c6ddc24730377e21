"""What the programs would cost on a GPU, measured without one."""
