"""What explains a verdict. Nothing here decides one."""
