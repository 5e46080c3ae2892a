"""What an EEG is made of: electrodes, montages, recordings and events."""
