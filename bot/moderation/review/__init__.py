"""What people do about cases: moderators decide, members report and appeal."""
