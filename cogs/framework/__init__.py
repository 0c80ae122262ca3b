"""What every cog is built on: its base class, the command tree, and answering."""
