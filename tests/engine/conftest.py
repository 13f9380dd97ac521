from engine.trials import trial

__all__ = ["trial"]
