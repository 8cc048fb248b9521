"""Charts and the HTML report, for the page and the command line alike."""
