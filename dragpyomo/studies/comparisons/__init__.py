"""A solution set beside other strategies, full information, and the paper."""
