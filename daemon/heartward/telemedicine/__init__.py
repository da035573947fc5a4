"""What goes to the doctor: the ECG of each episode as it happens, and the daily report."""
