"""Any provider's delivery, as series of periods."""
