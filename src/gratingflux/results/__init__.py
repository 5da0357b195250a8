"""Result files, summaries and pictures."""
