"""`heatrig open`: a study in the browser. It holds no physics, and keeps no state but the study file."""
