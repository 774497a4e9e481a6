"""The path that the command line and the study share: data and a model in, a result out."""
