"""From a config to stored trials: config, plan, runner, store."""
