"""The one engine for rows of results, whichever table or report they come from."""
