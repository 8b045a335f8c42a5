"""Reports, declarations and notices as PDF, and the Digital Calibration Certificate."""
