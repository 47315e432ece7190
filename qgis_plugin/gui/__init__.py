"""The menu, toolbar, dialogs and map tools."""
