import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import java.util.Timer;
import java.util.TimerTask;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** The program's code is recorded however the JDK gets to it. */
public class Callbacks {
    static int byReflection;
    static int byHandle;
    static int byProxy;
    static int byText;
    static int byInitialiser;
    static int byHandler;
    static int byTimer;
    static int byFuture;

    static class Initialised {
        static {
            byInitialiser++; // race A
        }

        static void touch() {}
    }

    public static void reflected() {
        byReflection++; // race B
    }

    static void handled() {
        byHandle++; // race C
    }

    @Override
    public String toString() {
        return "text" + byText++; // race D
    }

    /** The first action runs before the second, which is in this thread. */
    static void beside(Consumer<Runnable> starter, Runnable first, Runnable second) throws Exception {
        Turn done = new Turn();
        starter.accept(() -> {
            first.run();
            done.pass();
        });
        done.await();
        second.run();
    }

    public static void main(String[] args) throws Exception {
        Threads.inTurn(Initialised::touch, () -> byInitialiser++); // race A
        var method = Callbacks.class.getMethod("reflected");
        Threads.inTurn(() -> method.invoke(null), Callbacks::reflected);
        var handle = MethodHandles.lookup().findStatic(Callbacks.class, "handled", MethodType.methodType(void.class));
        Threads.inTurn(() -> {
            try {
                handle.invokeWithArguments();
            } catch (Throwable failure) {
                throw new AssertionError(failure);
            }
        }, Callbacks::handled);
        var shown = new Callbacks();
        Threads.inTurn(() -> System.out.println(shown), () -> Threads.check(("a" + shown) != null));
        var proxy = (Runnable) Proxy.newProxyInstance(
            Callbacks.class.getClassLoader(), new Class<?>[] {Runnable.class},
            (self, called, arguments) -> byProxy++); // race E
        Threads.inTurn(proxy::run, proxy::run);
        List<String> list = new ArrayList<>();
        Consumer<String> add = list::add; // race F
        Threads.Action call = () -> add.accept("word");
        Threads.inTurn(call, call);

        Runnable handling = () -> byHandler++; // race G
        beside(task -> {
            var thread = new Thread(() -> new Object().notify());
            thread.setUncaughtExceptionHandler((failed, cause) -> task.run());
            thread.start();
        }, handling, handling);
        Runnable timed = () -> byTimer++; // race H
        beside(task -> new Timer(true).schedule(new TimerTask() {
            @Override
            public void run() {
                task.run();
            }
        }, 1), timed, timed);
        Runnable completing = () -> byFuture++; // race I
        beside(CompletableFuture::runAsync, completing, completing);
    }
}
