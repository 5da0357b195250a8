"""The run: work list, ranks, checkpoints and progress."""
