"""What plans or follows rules."""
