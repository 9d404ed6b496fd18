"""What to ask of each public service, and how to tell that its reply is the right one."""
