"""Which of the selected features to believe: false discovery rates, summaries and intervals."""
