"""Training the DNN of a hybrid DNN-HMM."""
