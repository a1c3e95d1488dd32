viewer: [read]
editor: [read, write]
admin: [read, write, delete]
