"""Who may use the server, and which files they may reach."""

from boldscope.app.access.folders import confined, permitted_folders, permitted_path
from boldscope.app.access.identity import current_user

__all__ = ["confined", "current_user", "permitted_folders", "permitted_path"]
