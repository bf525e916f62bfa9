"""Find out why a user's own SINRs or SEs differ from ours."""
