---@meta
--- The parts of the server's extensions that the plugin reads. See docs/internals/lsp.md.

---@class racelens.Status
---@field state 'idle'|'analyzing'
---@field summary string
---@field traces { name: string, state: string, races: integer }[]
---@field errors { message: string, location: lsp.Location }[]
---@field complete boolean
---@field verdict string
---@field crashes string[]?
---@field blindSpots { message: string, remedy: string }[]
---@field recording { state: 'running'|'failed', message: string }?
---@field folders { uri: string, canRecord: boolean, canExplore: boolean }[]

---@class racelens.Group
---@field name string
---@field summary string
---@field races string[]
---@field lines { label: string, location: lsp.Location, description: string, race: string }[]
---@field followers racelens.Group[]

---@class racelens.Target
---@field textDocument lsp.TextDocumentIdentifier?
---@field position lsp.Position?
---@field race string?

--- A race or a deadlock.
---@class racelens.Race
---@field id string
---@field kind 'race'|'deadlock'
---@field name string
---@field title string
---@field folder string
---@field folderId string
---@field obstacle string?
---@field confirmation { confirmed: boolean, label: string, text: string }?
---@field sameLine boolean
---@field isNew boolean
---@field doubt string?
---@field undecided boolean
---@field outdated boolean
---@field accesses racelens.Access[]

---@class racelens.Access
---@field label string
---@field threadLabel string
---@field description string
---@field location lsp.Location
