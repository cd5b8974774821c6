"""The linear program behind `CostStrategy`."""
