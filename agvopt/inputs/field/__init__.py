"""A field's outline, from the files of surveyors, land registers and mapping programs."""
