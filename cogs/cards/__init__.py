"""Values in, Components V2 messages out. Custom IDs live on in posted messages, so their formats never change."""
