"""Opens the store as the settings describe it."""

from importlib.util import find_spec

from boldscope.app.settings import Settings
from boldscope.compute.errors import InputError
from boldscope.compute.study.store import Store


def store_for(settings: Settings) -> Store:
    """Open the store, with its locks and statuses in Redis where that is set."""
    ledger = None
    if settings.redis:
        if not (find_spec("celery") and find_spec("redis")):
            raise InputError(
                "BOLDSCOPE_REDIS is set, but Celery is not installed. Install boldscope with its "
                "`celery` extra: pip install '.[celery]'."
            )
        from boldscope.app.deployment.redis_ledger import RedisLedger

        ledger = RedisLedger(settings.redis.get_secret_value())
    return Store(settings.cache, ledger, settings.cache_limit or None)
