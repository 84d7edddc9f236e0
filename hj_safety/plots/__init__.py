"""Pictures. Nothing else imports matplotlib."""
