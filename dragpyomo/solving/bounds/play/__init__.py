"""What a certificate's two strategies do at any history, and how often each state comes."""
