"""The HTML report. The package is not called `report`, which would hide the function `be.report`."""
