"""The live page. `page.LivePage` is what the daemon uses; the rest runs in a child process."""
