function cfbench_serve()
% Answer cfbench's numbered requests with the user's function, until its folder is gone.
% The user's folder is the current one only while that function runs, and the helpers below have a
% prefix. So a solver may have any name, even that of a function which is called here.
folder = getenv('CFBENCH_FOLDER');
home = getenv('CFBENCH_HOME');
caller = getenv('CFBENCH_CALLER');
name = getenv('CFBENCH_NAME');
here = getenv('CFBENCH_SERVER');
warning('off', 'Octave:shadowed-function');
warning('off', 'MATLAB:dispatcher:nameConflict');
cd(here);  % a startup.m may have gone anywhere
hides = exist(name, 'builtin') || exist(name, 'file') == 2;
if ~strcmp(caller, home) && ~any(caller == pathsep)
    addpath(caller, '-end');
end
number = 0;
cfbench_send(folder, number, struct('seconds', 0));
waited = 0;
while exist(folder, 'dir')
    request = sprintf('%s%srequest-%d.mat', folder, filesep, number + 1);
    file = fopen(request, 'r');
    if file < 0
        % The longer it has been idle, the less often it looks, or it would keep a core busy.
        step = min(max(0.0005, waited / 20), 0.05);
        pause(step);
        waited = waited + step;
        continue
    end
    fclose(file);
    waited = 0;
    loaded = cfbench_retry(@() load(request));
    number = number + 1;
    cfbench_send(folder, number, cfbench_answer(name, hides, home, here, loaded.problem));
end
end

function reply = cfbench_answer(name, hides, home, here, problem)
if isfield(problem, 'power_rule')  % a design has none, and its data may have any name
    problem.candidates = logical(problem.candidates);
end
try
    builtin('cd', home);
    solver = builtin('str2func', name);
    started = builtin('tic');
    answer = solver(problem);
    seconds = builtin('toc', started);
    cfbench_return(name, hides, here);
    reply = struct('seconds', seconds);
    if isstruct(answer)
        for field = fieldnames(answer)'
            reply.(['answer_' field{1}]) = cfbench_numbers(answer.(field{1}));
        end
    else
        reply.answer = cfbench_numbers(answer);
    end
catch failure
    cfbench_return(name, hides, here);
    reply = struct('failure', failure.message, 'identifier', failure.identifier, 'file', '', 'line', 0);
    for frame = failure.stack(end:-1:1)'
        if strncmp(frame.file, home, length(home)) && isempty(strfind(frame.file, 'cfbench_serve'))
            reply.file = frame.file;
            reply.line = frame.line;
        end
    end
end
end

function cfbench_return(cfbench_name, cfbench_hides, cfbench_here)
builtin('cd', cfbench_here);
if cfbench_hides  % or the solver would go on standing in for the function of its name
    builtin('clear', cfbench_name);
end
end

function array = cfbench_numbers(value)
if ~(isnumeric(value) || islogical(value))
    error('cfbench:answer', 'it returned a %s, and not numbers', class(value));
end
array = full(double(value));
end

function cfbench_send(folder, number, reply)
cfbench_retry(@() cfbench_write(folder, number, reply));
end

function done = cfbench_write(folder, number, reply)
save('-v6', sprintf('%s%sreply-%d.mat', folder, filesep, number), '-struct', 'reply');
if exist('OCTAVE_VERSION', 'builtin')
    fflush(stdout);
end
done = fclose(fopen(sprintf('%s%sready-%d', folder, filesep, number), 'w'));
end

function result = cfbench_retry(operation)
% Windows refuses a file for as long as another program, such as a virus scanner, has it open.
for attempt = 1:100
    try
        result = operation();
        return
    catch
        pause(0.05);
    end
end
result = operation();
end
