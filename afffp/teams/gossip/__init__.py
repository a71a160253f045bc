"""What a member knows of the team, and how neighbours keep that knowledge in step."""
