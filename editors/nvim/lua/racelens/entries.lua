--- The lines of the race list. Each has its `text` for other plugins, and what the quickfix window
--- shows in `user_data`.
local M = {}

--- A variable with more races than this is listed by line, and not by pair of lines.
local LISTED_RACES = 10

--- Columns are bytes as they stand, because lsp/racelens.lua offers only UTF-8. Converting them
--- would mean reading every file, and a race without source stands in a trace of any size.
---@param location lsp.Location
---@param text string
---@param shown string
---@return vim.quickfix.entry
local function entry(location, text, shown)
  return {
    filename = vim.uri_to_fname(location.uri),
    lnum = location.range.start.line + 1,
    col = location.range.start.character + 1,
    text = text,
    user_data = shown,
  }
end

---@param text string
---@return vim.quickfix.entry
local function note(text)
  return { text = text, valid = false, user_data = text }
end

---@param race racelens.Race
---@return string
local function tags(race)
  local found = {}
  found[#found + 1] = race.isNew and 'new' or nil
  found[#found + 1] = race.outdated and 'may be out of date' or nil
  found[#found + 1] = race.doubt and 'may be false' or nil
  return #found > 0 and (' (%s)'):format(table.concat(found, ', ')) or ''
end

---@param items vim.quickfix.entry[]
---@param group racelens.Group
---@param races table<string, racelens.Race>
---@param flag string? The variable whose races these follow from
local function add_group(items, group, races, flag)
  local indent = flag and '  ' or ''
  ---@param place { label: string, location: lsp.Location }
  ---@param text string
  local function add(place, text)
    -- The quickfix window colours "file|line| text".
    local file, line = place.label:match('^(.*):(%d+)$')
    local shown = ('%s  %s|%s| %s'):format(indent, file or place.label, line or '', text)
    table.insert(items, entry(place.location, group.name .. ': ' .. text, shown))
  end

  -- Enter on a heading opens its first race, but :cnext passes over it.
  local title = ('%s: %s%s'):format(group.name, group.summary, flag and ', following from ' .. flag or '')
  local heading = entry(assert(races[assert(group.races[1])].accesses[1]).location, title, indent .. title)
  table.insert(items, vim.tbl_extend('error', heading, { valid = false }))
  if #group.races > LISTED_RACES then
    for _, line in ipairs(group.lines) do
      add(line, line.description .. tags(races[line.race]))
    end
  else
    for _, id in ipairs(group.races) do
      local race = races[id]
      local verb = race.undecided and 'may race' or 'races'
      for side = 1, race.sameLine and 1 or 2 do
        local access, other = assert(race.accesses[side]), assert(race.accesses[3 - side])
        local partner = race.sameLine and 'itself in ' .. other.threadLabel or other.label
        add(access, ('%s; %s with %s%s'):format(access.description, verb, partner, tags(race)))
      end
    end
  end
  for _, follower in ipairs(group.followers) do
    add_group(items, follower, races, group.name)
  end
end

---@param status racelens.Status
---@param result { races: racelens.Race[], groups: racelens.Group[] }
---@return vim.quickfix.entry[]
function M.of(status, result)
  local items, races = {}, {}
  if status.recording and status.recording.state == 'failed' then
    table.insert(items, note(status.recording.message))
  elseif #status.traces == 0 and status.state == 'idle' and not status.recording then
    table.insert(items, note('Nothing is recorded yet. Run :Racelens record'))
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
