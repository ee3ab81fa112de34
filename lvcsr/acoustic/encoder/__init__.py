"""A pretrained encoder as the front end, with a small head that scores our tied states."""
