--- :Racelens confirm and :Racelens debug, which make a race happen in the real program. The server
--- notices the outcome by itself. Nothing is saved first: the program must stay as it was recorded.
local launch = require('racelens.launch')
local server = require('racelens.server')

local M = {}

--- The exit code of `racelens confirm` for an error. The others give the outcome.
local FAILED = 2

--- An id becomes an argument, so it must not pass for a flag.
---@param id string
---@return boolean
local function is_id(id)
  return id:gsub('^dl%-', ''):gsub('%-%d+$', ''):match('^%x+$') ~= nil
end

---@param job 'confirm'|'debug'
---@param folder string A URI
---@param id string? Without one, everything is confirmed
local function start(job, folder, id)
  if id and not is_id(id) then
    return server.notify(('nothing was run, because "%s" is not the id of a race'):format(id))
  end
  local arguments = { 'confirm', id, job == 'debug' and '--debug' or nil }
  launch.run(job, arguments, vim.uri_to_fname(folder), function(code)
    if code == FAILED then
      server.notify(job .. ' failed; the terminal says why', vim.log.levels.WARN)
    end
  end)
end

--- Calls `act` with the races and deadlocks of `target` that can be run again, or says why there
--- is none. A line that has none stands for the whole workspace.
---@param client vim.lsp.Client
---@param target racelens.Target
---@param act fun(races: racelens.Race[])
local function with_possible(client, target, act)
  local line = target.position and target or vim.empty_dict()
  server.request(client, 'racelens/races', line, function(result)
    ---@type racelens.Race[]
    local meant = vim.tbl_filter(function(race)
      return target.race == nil or race.id == target.race
    end, vim.list_extend(result.races, result.deadlocks))
    local possible = vim.tbl_filter(function(race)
      return race.obstacle == nil
    end, meant)
    if #possible > 0 then
      act(possible)
    elseif #meant > 0 then
      server.notify(meant[1].obstacle)
    elseif target.position and not target.race then
      with_possible(client, {}, act)
    else
      server.notify(target.race and 'that race is no longer reported' or 'there are no races')
    end
  end)
end

--- Asks which race is meant, if the target has several.
---@param client vim.lsp.Client
---@param job 'confirm'|'debug'
---@param target racelens.Target
function M.one(client, job, target)
  with_possible(client, target, function(races)
    ---@param race racelens.Race?
    local function on_choice(race)
      if race then
        start(job, race.folder, race.folderId)
      end
    end
    if #races == 1 then
      return on_choice(races[1])
    end
    vim.ui.select(races, {
      prompt = job == 'debug' and 'Debug which?' or 'Confirm which?',
      format_item = function(race)
        return ('%s on %s: %s'):format(race.kind, race.name, race.title)
      end,
    }, on_choice)
  end)
end

---@param client vim.lsp.Client
function M.all(client)
  with_possible(client, {}, function(races)
    start('confirm', races[1].folder)
  end)
end

return M
