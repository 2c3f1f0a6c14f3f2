"""Dynamic panels with spatial lags, estimated by GMM."""
