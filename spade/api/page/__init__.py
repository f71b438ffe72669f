"""`Model.report`: what goes on the page."""
