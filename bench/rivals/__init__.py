"""What a user would write instead. Each rival runs at many settings, and the scoreboard keeps its best on each site."""
