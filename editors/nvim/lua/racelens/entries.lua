--- The lines of the race list. Each has its `text` for other plugins. Its `user_data` holds what the
--- quickfix window shows, and the id of its race.
local M = {}

--- A variable with more races than this is listed by line, and not by pair of lines.
local LISTED_RACES = 10

--- Columns are bytes as they stand, because lsp/racelens.lua offers only UTF-8. Converting them
--- would mean reading every file, and a race without source stands in a trace of any size.
---@param location lsp.Location
---@param text string
---@param shown string
---@param race string?
---@return vim.quickfix.entry
local function entry(location, text, shown, race)
  return {
    filename = vim.uri_to_fname(location.uri),
    lnum = location.range.start.line + 1,
    col = location.range.start.character + 1,
    text = text,
    user_data = { shown = shown, race = race },
  }
end

---@param text string
---@return vim.quickfix.entry
local function note(text)
  return { text = text, valid = false }
end

---@param race racelens.Race
---@return string
local function tags(race)
  local found = {}
  found[#found + 1] = race.confirmation and race.confirmation.label or nil
  found[#found + 1] = race.isNew and 'new' or nil
  found[#found + 1] = race.outdated and 'may be out of date' or nil
  found[#found + 1] = race.doubt and 'may be false' or nil
  return #found > 0 and (' (%s)'):format(table.concat(found, ', ')) or ''
end

--- The quickfix window colours "file|line| text".
---@param indent string
---@param name string
---@param place { label: string, location: lsp.Location }
---@param text string
---@param race string
---@return vim.quickfix.entry
local function line_entry(indent, name, place, text, race)
  local file, line = place.label:match('^(.*):(%d+)$')
  local shown = ('%s  %s|%s| %s'):format(indent, file or place.label, line or '', text)
  return entry(place.location, name .. ': ' .. text, shown, race)
end

--- Enter on a heading opens its first race, but :cnext passes over it.
---@param indent string
---@param title string
---@param first racelens.Race
---@param race string? The race that the heading stands for, if there is only one
---@return vim.quickfix.entry
local function heading(indent, title, first, race)
  local item = entry(assert(first.accesses[1]).location, title, indent .. title, race)
  return vim.tbl_extend('error', item, { valid = false })
end

--- How far each thread got, for what was not reproduced.
---@param items vim.quickfix.entry[]
---@param indent string
---@param race racelens.Race
local function add_confirmation(items, indent, race)
  if race.confirmation and not race.confirmation.confirmed then
    local text = race.confirmation.text
    local data = { shown = indent .. '    ' .. text, race = race.id }
    table.insert(items, { text = text, valid = false, user_data = data })
  end
end

---@param items vim.quickfix.entry[]
---@param deadlock racelens.Race
local function add_deadlock(items, deadlock)
  local name = (deadlock.undecided and 'Undecided deadlock on ' or 'Deadlock on ') .. deadlock.name
  table.insert(items, heading('', name .. tags(deadlock), deadlock, deadlock.id))
  for _, wait in ipairs(deadlock.accesses) do
    table.insert(items, line_entry('', name, wait, wait.description, deadlock.id))
  end
  add_confirmation(items, '', deadlock)
end

---@param items vim.quickfix.entry[]
---@param group racelens.Group
---@param races table<string, racelens.Race>
---@param flag string? The variable whose races these follow from
local function add_group(items, group, races, flag)
  local indent = flag and '  ' or ''
  ---@param place { label: string, location: lsp.Location }
  ---@param text string
  ---@param race racelens.Race
  local function add(place, text, race)
    table.insert(items, line_entry(indent, group.name, place, text .. tags(race), race.id))
  end

  local title = ('%s: %s%s'):format(group.name, group.summary, flag and ', following from ' .. flag or '')
  local first = races[assert(group.races[1])]
  table.insert(items, heading(indent, title, first, #group.races == 1 and first.id or nil))
  if #group.races > LISTED_RACES then
    for _, line in ipairs(group.lines) do
      add(line, line.description, races[line.race])
    end
  else
    for _, id in ipairs(group.races) do
      local race = races[id]
      local verb = race.undecided and 'may race' or 'races'
      for side = 1, race.sameLine and 1 or 2 do
        local access, other = assert(race.accesses[side]), assert(race.accesses[3 - side])
        local partner = race.sameLine and 'itself in ' .. other.threadLabel or other.label
        add(access, ('%s; %s with %s'):format(access.description, verb, partner), race)
      end
      add_confirmation(items, indent, race)
    end
  end
  for _, follower in ipairs(group.followers) do
    add_group(items, follower, races, group.name)
  end
end

---@param status racelens.Status
---@param result { races: racelens.Race[], groups: racelens.Group[], deadlocks: racelens.Race[]? }
---@return vim.quickfix.entry[]
function M.of(status, result)
  local items, races = {}, {}
  if status.recording and status.recording.state == 'failed' then
    table.insert(items, note(status.recording.message))
  elseif #status.traces == 0 and status.state == 'idle' and not status.recording then
    table.insert(items, note('Nothing is recorded yet. Run :Racelens record'))
  end
  for _, deadlock in ipairs(result.deadlocks or {}) do
    add_deadlock(items, deadlock)
  end
  for _, race in ipairs(result.races) do
    races[race.id] = race
  end
  for _, group in ipairs(result.groups) do
    add_group(items, group, races)
  end
  for _, problem in ipairs(status.errors) do
    table.insert(items, entry(problem.location, problem.message, 'Error: ' .. problem.message))
  end
  for _, crash in ipairs(status.crashes or {}) do
    table.insert(items, note('Crash: ' .. crash))
  end
  if status.verdict ~= '' and not status.complete then
    table.insert(items, note(status.verdict))
  end
  for _, spot in ipairs(status.blindSpots) do
    local remedy = spot.remedy ~= '' and '; ' .. spot.remedy or ''
    table.insert(items, note('Blind spot: ' .. spot.message .. remedy))
  end
  return items
end

return M
